"""Trains the Tesseract line model in PyTorch and writes it as a traineddata file."""
