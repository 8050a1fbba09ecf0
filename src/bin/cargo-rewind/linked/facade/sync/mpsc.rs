pub use ::std::sync::mpsc::*;
use ::std::{
    fmt,
    sync::{Arc, mpsc as real},
    time::Duration,
};
use rewind_hooks::{Closing, Stamped};

#[derive(Default)]
struct Ends {
    senders: Closing,
    receiver: Closing,
}

pub struct Sender<T>(real::Sender<Stamped<T>>, Arc<Ends>);
pub struct SyncSender<T>(real::SyncSender<Stamped<T>>, Arc<Ends>);
pub struct Receiver<T>(real::Receiver<Stamped<T>>, Arc<Ends>);

#[must_use]
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let ((sender, receiver), ends) = (real::channel(), Arc::<Ends>::default());
    (Sender(sender, ends.clone()), Receiver(receiver, ends))
}

#[must_use]
pub fn sync_channel<T>(bound: usize) -> (SyncSender<T>, Receiver<T>) {
    let ((sender, receiver), ends) = (real::sync_channel(bound), Arc::<Ends>::default());
    (SyncSender(sender, ends.clone()), Receiver(receiver, ends))
}

macro_rules! end {
    ($end:ident, $closing:ident) => {
        impl<T> Drop for $end<T> {
            fn drop(&mut self) {
                self.1.$closing.leave();
            }
        }

        impl<T> fmt::Debug for $end<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

macro_rules! sender {
    ($sender:ident) => {
        end!($sender, senders);

        impl<T> $sender<T> {
            pub fn send(&self, t: T) -> Result<(), SendError<T>> {
                self.0.send(Stamped::new(t)).map_err(|SendError(stamped)| {
                    self.1.receiver.found(true);
                    SendError(stamped.value)
                })
            }
        }

        impl<T> Clone for $sender<T> {
            fn clone(&self) -> Self {
                Self(self.0.clone(), self.1.clone())
            }
        }
    };
}

sender!(Sender);
sender!(SyncSender);
end!(Receiver, receiver);

impl<T> SyncSender<T> {
    pub fn try_send(&self, t: T) -> Result<(), TrySendError<T>> {
        self.0.try_send(Stamped::new(t)).map_err(|error| match error {
            TrySendError::Full(stamped) => TrySendError::Full(stamped.value),
            TrySendError::Disconnected(stamped) => {
                self.1.receiver.found(true);
                TrySendError::Disconnected(stamped.value)
            }
        })
    }
}

impl<T> Receiver<T> {
    fn open<E: PartialEq>(
        receiver: &Self,
        result: Result<Stamped<T>, E>,
        closed: E,
    ) -> Result<T, E> {
        result
            .map(Stamped::open)
            .inspect_err(|error| _ = receiver.1.senders.found(*error == closed))
    }

    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        Self::open(self, self.0.try_recv(), TryRecvError::Disconnected)
    }

    pub fn recv(&self) -> Result<T, RecvError> {
        Self::open(self, self.0.recv(), RecvError)
    }

    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        Self::open(self, self.0.recv_timeout(timeout), RecvTimeoutError::Disconnected)
    }

    pub fn iter(&self) -> Iter<'_, T> {
        Iter { rx: self }
    }

    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter { rx: self }
    }
}

#[derive(Debug)]
pub struct Iter<'a, T: 'a> {
    rx: &'a Receiver<T>,
}

#[derive(Debug)]
pub struct TryIter<'a, T: 'a> {
    rx: &'a Receiver<T>,
}

#[derive(Debug)]
pub struct IntoIter<T> {
    rx: Receiver<T>,
}

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.rx.recv().ok()
    }
}

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.rx.try_recv().ok()
    }
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.rx.recv().ok()
    }
}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter { rx: self }
    }
}
