"""The packet link: bytes to bursts and back, with synchronisation and coding."""
