//! [`tokio::sync::oneshot`], where the receive depends on the send.

use std::{
    panic::Location,
    pin::Pin,
    task::{Context, Poll},
};

use tokio::sync::oneshot;
pub use tokio::sync::oneshot::error;

use self::error::{RecvError, TryRecvError};
use crate::capture::{
    inlets::message::{Message, opaque_debug},
    queue::{batch::Primitive, stamp::Caller},
};

/// Like [`tokio::sync::oneshot::channel`].
#[track_caller]
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = oneshot::channel();
    (Sender(sender), Receiver(receiver, Location::caller()))
}

/// The sending end of a [`channel`].
pub struct Sender<T>(oneshot::Sender<Message<T>>);

/// The receiving end of a [`channel`]. Await it for the message.
pub struct Receiver<T>(oneshot::Receiver<Message<T>>, Caller);

opaque_debug!(Sender, Receiver);

impl<T> Sender<T> {
    /// Sends `value`, or gives it back if the receiver is gone.
    #[track_caller]
    pub fn send(self, value: T) -> Result<(), T> {
        let message = Message::send(value, Primitive::Oneshot, Location::caller());
        self.0.send(message).map_err(|message| message.value)
    }

    /// Whether the receiver is closed or gone.
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    /// Waits until the receiver is closed or gone.
    pub async fn closed(&mut self) {
        self.0.closed().await;
    }
}

impl<T> Receiver<T> {
    /// Takes the message if it has been sent.
    #[track_caller]
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        Ok(self.0.try_recv()?.receive(Primitive::Oneshot, Location::caller()))
    }

    /// Waits for the message from outside the runtime.
    #[track_caller]
    pub fn blocking_recv(self) -> Result<T, RecvError> {
        Ok(self.0.blocking_recv()?.receive(Primitive::Oneshot, Location::caller()))
    }

    /// Refuses a later send.
    pub fn close(&mut self) {
        self.0.close();
    }
}

impl<T> Future for Receiver<T> {
    type Output = Result<T, RecvError>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        Pin::new(&mut self.0)
            .poll(context)
            .map_ok(|message| message.receive(Primitive::Oneshot, self.1))
    }
}
