//! Matchers in an async task or on a thread, and their matches for many subscribers.
//!
//! [`Matches`] and [`Worker`] drive either kind of matcher. [`Input`] lists what they take.

mod adapter;
mod hub;
mod input;
mod worker;

pub use adapter::Matches;
pub use hub::{Delivery, Hub, Subscription};
pub use input::{Input, Update};
pub use worker::{Running, Worker};
