//! Channels whose every receive depends on the matching send.

use std::{
    panic::Location,
    time::{Duration, Instant},
};

use super::{RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError};
use crate::capture::{
    inlets::message::{Message, clone_end, opaque_debug},
    queue::{batch::Primitive, stamp::Caller},
};

/// Like `crossbeam_channel::bounded`. Each receive depends on the matching send.
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = crossbeam_channel::bounded(capacity);
    (Sender(sender), Receiver(receiver))
}

/// Like `crossbeam_channel::unbounded`. Each receive depends on the matching send.
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = crossbeam_channel::unbounded();
    (Sender(sender), Receiver(receiver))
}

/// The sending end of a channel.
///
/// A send is recorded before the message leaves, so one that then fails is in the log too, with
/// no receive.
pub struct Sender<T>(crossbeam_channel::Sender<Message<T>>);

/// The receiving end of a channel.
pub struct Receiver<T>(crossbeam_channel::Receiver<Message<T>>);

clone_end!(Sender, Receiver);
opaque_debug!(Sender, Receiver, IntoIter);

/// What both ends can tell.
macro_rules! occupancy {
    () => {
        /// How many messages are in the channel.
        pub fn len(&self) -> usize {
            self.0.len()
        }

        /// Whether there are none.
        pub fn is_empty(&self) -> bool {
            self.0.is_empty()
        }

        /// Whether there is no room for another.
        pub fn is_full(&self) -> bool {
            self.0.is_full()
        }

        /// How many it has room for, if it is bounded.
        pub fn capacity(&self) -> Option<usize> {
            self.0.capacity()
        }

        /// Whether both are ends of one channel.
        pub fn same_channel(&self, other: &Self) -> bool {
            self.0.same_channel(&other.0)
        }
    };
}

#[track_caller]
fn message<T>(value: T) -> Message<T> {
    Message::send(value, Primitive::Channel, Location::caller())
}

impl<T> Sender<T> {
    /// Sends `value`, waiting for room if it must.
    #[track_caller]
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        self.0.send(message(value)).map_err(|error| SendError(error.0.value))
    }

    /// Sends `value` if there is room.
    #[track_caller]
    pub fn try_send(&self, value: T) -> Result<(), TrySendError<T>> {
        self.0.try_send(message(value)).map_err(|error| match error {
            TrySendError::Full(message) => TrySendError::Full(message.value),
            TrySendError::Disconnected(message) => TrySendError::Disconnected(message.value),
        })
    }

    /// Sends `value`, waiting for room no longer than `timeout`.
    #[track_caller]
    pub fn send_timeout(&self, value: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.0.send_timeout(message(value), timeout).map_err(|error| match error {
            SendTimeoutError::Timeout(message) => SendTimeoutError::Timeout(message.value),
            SendTimeoutError::Disconnected(message) => {
                SendTimeoutError::Disconnected(message.value)
            }
        })
    }

    occupancy!();
}

impl<T> Receiver<T> {
    /// Waits for a message.
    #[track_caller]
    pub fn recv(&self) -> Result<T, RecvError> {
        Ok(self.0.recv()?.receive(Primitive::Channel, Location::caller()))
    }

    /// Takes a message if there is one.
    #[track_caller]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        Ok(self.0.try_recv()?.receive(Primitive::Channel, Location::caller()))
    }

    /// Waits for a message no longer than `timeout`.
    #[track_caller]
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        Ok(self.0.recv_timeout(timeout)?.receive(Primitive::Channel, Location::caller()))
    }

    /// Waits for a message until `deadline`.
    #[track_caller]
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        Ok(self.0.recv_deadline(deadline)?.receive(Primitive::Channel, Location::caller()))
    }

    /// The messages, until every sender is gone.
    #[track_caller]
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self.0.iter(), Location::caller())
    }

    /// The messages that are there already.
    #[track_caller]
    pub fn try_iter(&self) -> impl Iterator<Item = T> {
        let caller = Location::caller();
        self.0.try_iter().map(move |message| message.receive(Primitive::Channel, caller))
    }

    occupancy!();
}

/// The iterator of [`Receiver::iter`].
#[derive(Debug)]
pub struct Iter<'a, T>(crossbeam_channel::Iter<'a, Message<T>>, Caller);

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        Some(self.0.next()?.receive(Primitive::Channel, self.1))
    }
}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    #[track_caller]
    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

/// The messages of a [`Receiver`], until every sender is gone.
pub struct IntoIter<T>(Receiver<T>, Caller);

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        Iter(self.0.0.iter(), self.1).next()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    #[track_caller]
    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self, Location::caller())
    }
}
