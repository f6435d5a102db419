"""The paper, and all that treats an array as a tensor. It knows no frame, tile, file or command."""
