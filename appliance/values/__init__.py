"""Text to typed values, for print and typing alike. Loads neither OpenCV nor Tesseract."""
