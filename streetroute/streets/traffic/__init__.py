"""How much longer than in free flow a drive takes."""
