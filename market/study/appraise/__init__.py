"""`market appraise`: leasing against its alternatives, over years."""
