"""What a segmentation amounts to: volumes, lesions, grades and agreement."""
