"""Files in packets: pieces, repair, and reassembly."""
