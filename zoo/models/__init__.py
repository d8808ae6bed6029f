"""The forecasters, and what they share. Importing this package alone does not import torch."""
