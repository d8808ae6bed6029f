# Keep inputs that are correlated with the target and not with each other
name: correlation
cor1: null  # the least correlation with the target; null lets the model choose
cor2: null  # the most correlation between two inputs; null lets the model choose
