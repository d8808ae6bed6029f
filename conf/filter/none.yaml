# Keep every candidate input
name: none
