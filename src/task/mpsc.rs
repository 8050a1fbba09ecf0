//! [`tokio::sync::mpsc`], where each receive depends on the matching send.

use std::{
    panic::Location,
    task::{Context, Poll},
};

use tokio::sync::mpsc;
pub use tokio::sync::mpsc::error;

use self::error::{SendError, TryRecvError, TrySendError};
use crate::capture::{
    inlets::message::{Message, clone_end, opaque_debug},
    queue::batch::Primitive,
};

/// Like [`tokio::sync::mpsc::channel`].
#[track_caller]
pub fn channel<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = mpsc::channel(capacity);
    (Sender(sender), Receiver(receiver))
}

/// Like [`tokio::sync::mpsc::unbounded_channel`].
pub fn unbounded_channel<T>() -> (UnboundedSender<T>, UnboundedReceiver<T>) {
    let (sender, receiver) = mpsc::unbounded_channel();
    (UnboundedSender(sender), UnboundedReceiver(receiver))
}

/// The sending end of a [`channel`].
pub struct Sender<T>(mpsc::Sender<Message<T>>);

/// The receiving end of a [`channel`].
pub struct Receiver<T>(mpsc::Receiver<Message<T>>);

/// The sending end of an [`unbounded_channel`].
pub struct UnboundedSender<T>(mpsc::UnboundedSender<Message<T>>);

/// The receiving end of an [`unbounded_channel`].
pub struct UnboundedReceiver<T>(mpsc::UnboundedReceiver<Message<T>>);

clone_end!(Sender, UnboundedSender);
opaque_debug!(Sender, Receiver, UnboundedSender, UnboundedReceiver);

/// The methods that both kinds of sender have.
macro_rules! sending {
    () => {
        /// Whether the receiver is closed or gone.
        pub fn is_closed(&self) -> bool {
            self.0.is_closed()
        }

        /// Waits until the receiver is closed or gone.
        pub async fn closed(&self) {
            self.0.closed().await;
        }

        /// Whether both send on one channel.
        pub fn same_channel(&self, other: &Self) -> bool {
            self.0.same_channel(&other.0)
        }
    };
}

impl<T> Sender<T> {
    /// Waits for room and sends `value`. Only a send that happens is recorded.
    #[track_caller]
    pub fn send(&self, value: T) -> impl Future<Output = Result<(), SendError<T>>> {
        let caller = Location::caller();
        async move {
            let Ok(room) = self.0.reserve().await else { return Err(SendError(value)) };
            room.send(Message::send(value, Primitive::Channel, caller));
            Ok(())
        }
    }

    /// Sends `value` if there is room.
    #[track_caller]
    pub fn try_send(&self, value: T) -> Result<(), TrySendError<T>> {
        match self.0.try_reserve() {
            Ok(room) => room.send(Message::send(value, Primitive::Channel, Location::caller())),
            Err(TrySendError::Full(())) => return Err(TrySendError::Full(value)),
            Err(TrySendError::Closed(())) => return Err(TrySendError::Closed(value)),
        }
        Ok(())
    }

    /// Sends `value` from outside the runtime, blocking until there is room.
    #[track_caller]
    pub fn blocking_send(&self, value: T) -> Result<(), SendError<T>> {
        let message = Message::send(value, Primitive::Channel, Location::caller());
        self.0.blocking_send(message).map_err(|error| SendError(error.0.value))
    }

    /// How many more messages there is room for.
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    /// How many messages there is room for when it is empty.
    pub fn max_capacity(&self) -> usize {
        self.0.max_capacity()
    }

    sending!();
}

impl<T> UnboundedSender<T> {
    /// Sends `value`.
    #[track_caller]
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        let message = Message::send(value, Primitive::Channel, Location::caller());
        self.0.send(message).map_err(|error| SendError(error.0.value))
    }

    sending!();
}

/// Both kinds of receiver have the same methods.
macro_rules! receiving {
    ($receiver:ident) => {
        impl<T> $receiver<T> {
            /// Waits for a message; `None` once every sender is gone. It is safe to cancel.
            #[track_caller]
            pub fn recv(&mut self) -> impl Future<Output = Option<T>> {
                let caller = Location::caller();
                async move { Some(self.0.recv().await?.receive(Primitive::Channel, caller)) }
            }

            /// Takes a message if there is one.
            #[track_caller]
            pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
                Ok(self.0.try_recv()?.receive(Primitive::Channel, Location::caller()))
            }

            /// Waits for a message from outside the runtime.
            #[track_caller]
            pub fn blocking_recv(&mut self) -> Option<T> {
                Some(self.0.blocking_recv()?.receive(Primitive::Channel, Location::caller()))
            }

            /// Polls for a message.
            #[track_caller]
            pub fn poll_recv(&mut self, context: &mut Context<'_>) -> Poll<Option<T>> {
                let caller = Location::caller();
                self.0
                    .poll_recv(context)
                    .map(|message| Some(message?.receive(Primitive::Channel, caller)))
            }

            /// Refuses further sends. Messages already sent can still be received.
            pub fn close(&mut self) {
                self.0.close();
            }

            /// Whether it is closed, or every sender is gone.
            pub fn is_closed(&self) -> bool {
                self.0.is_closed()
            }

            /// How many messages are in the channel.
            pub fn len(&self) -> usize {
                self.0.len()
            }

            /// Whether there are none.
            pub fn is_empty(&self) -> bool {
                self.0.is_empty()
            }
        }
    };
}

receiving!(Receiver);
receiving!(UnboundedReceiver);
