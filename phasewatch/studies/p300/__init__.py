"""P300 studies: averages, classification and the concealed-information test."""
