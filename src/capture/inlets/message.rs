//! A message in a wrapped channel.

use super::direct::record;
use crate::{
    capture::queue::{
        batch::Primitive,
        stamp::{Caller, Stamp},
    },
    event::Kind,
};

/// A value, and the send that it came by.
pub struct Message<T> {
    pub value: T,
    send: Stamp,
}

impl<T> Message<T> {
    /// Records the send.
    pub fn send(value: T, primitive: Primitive, caller: Caller) -> Self {
        Self { value, send: record(Kind::Send, primitive, caller, &[]) }
    }

    /// Records the receive.
    pub fn receive(self, primitive: Primitive, caller: Caller) -> T {
        record(Kind::Recv, primitive, caller, &[&self.send]);
        self.value
    }
}

/// Implements `Debug` as the channels that are wrapped do: without the messages.
macro_rules! opaque_debug {
    ($($name:ident),+) => {$(
        impl<T> std::fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )+};
}
pub(crate) use opaque_debug;

/// Implements `Clone` for the end of a channel, whatever its messages are.
macro_rules! clone_end {
    ($($name:ident),+) => {$(
        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }
    )+};
}
pub(crate) use clone_end;
