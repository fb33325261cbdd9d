//! Runs the user's own SPICE deck.
