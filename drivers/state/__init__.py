"""What a run has found so far: kept, recorded and resumed."""
