//! The listener, guards and routes that the daemon and the cluster worker share.
