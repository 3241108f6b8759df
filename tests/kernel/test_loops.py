import subprocess


def test_the_loops_at_the_width_of_avx512(request, tmp_path):
    """On any CPU: the compiler splits the 64-byte vectors. Only the instructions differ."""
    root, program = request.config.rootpath, tmp_path / "loops_test"
    sources = [root / "lib/kernel/simd/loops.cc", root / "tests/kernel/loops_test.cc"]
    flags = ["-std=c++17", "-Wall", "-Wextra", "-Werror", "-Wno-psabi"]
    flags += ["-DOQAM_SET=tested", "-DOQAM_VECTOR_BYTES=64"]
    subprocess.run(["c++", *flags, "-I", root / "lib", *sources, "-o", program], check=True)
    assert subprocess.check_output([program], text=True).endswith(" hold, 0 do not\n")
