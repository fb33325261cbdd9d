//! The user's own SPICE deck.
