"""Machine-readable zones, QR codes and barcodes, which give candidates directly."""
