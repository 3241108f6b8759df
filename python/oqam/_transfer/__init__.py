"""Files in packets: pieces, and their reassembly."""
