//! End-to-end tests of the Flash binaries.
