//! Checks that the money in a network adds up.
