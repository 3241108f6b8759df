"""SigMF recordings, alone and in groups."""
