//! The NATS JetStream worker.
