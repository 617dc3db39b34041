//! The flags that describe a network, a workload and a scheme.
