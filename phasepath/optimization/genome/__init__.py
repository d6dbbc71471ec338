"""The genome: how a row of genes encodes a timing plan for every signal."""
