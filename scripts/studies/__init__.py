"""Each module here measures one model's published figures, with `measure(ledger)` and `publish(ledger)`."""
