set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-oqam project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gnuradio (>= 3.10), python3-numpy, python3-scipy, \
python3-matplotlib, python3-threadpoolctl, python3-tqdm, python3-cloudpickle, python3-zfec, \
python3 (>= 3.11) | python3-tomli, gir1.2-gtk-3.0")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS python3-soapysdr)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS python3-distributed)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/packaging/prerm)
include(CPack)
