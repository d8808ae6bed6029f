"""Work that is no model's own. Each wrapper takes something that predicts `Windows`, and predicts them itself."""
