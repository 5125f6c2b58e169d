"""Planning within the limits of vehicles and radio links."""
