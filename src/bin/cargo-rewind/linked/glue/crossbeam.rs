// Added to crossbeam-channel as `crate::rewind`: a wrapper for each flavour of channel that has
// senders. `select!` ends in `write` and `read`.

use std::{ops::Deref, time::Instant};

use rewind_hooks::{Closing, Stamped};

use crate::{counter, err::*, flavors, select::Token};

pub(crate) struct Hooked<C> {
    inner: C,
    pub(crate) senders: Closing,
    pub(crate) receivers: Closing,
}

pub(crate) fn counted<C>(inner: C) -> (counter::Sender<Hooked<C>>, counter::Receiver<Hooked<C>>) {
    counter::new(Hooked { inner, senders: Closing::new(), receivers: Closing::new() })
}

impl<C> Deref for Hooked<C> {
    type Target = C;

    fn deref(&self) -> &C {
        &self.inner
    }
}

impl<C> Hooked<C> {
    fn refused<T>(&self, stamped: Stamped<T>) -> T {
        self.receivers.found(true);
        stamped.value
    }

    fn open<T, E: PartialEq>(&self, result: Result<Stamped<T>, E>, closed: E) -> Result<T, E> {
        result.map(Stamped::open).inspect_err(|error| drop(self.senders.found(*error == closed)))
    }
}

macro_rules! flavours {
    ($($flavour:ident)*) => {$(
        impl<T> Hooked<flavors::$flavour::Channel<Stamped<T>>> {
            pub(crate) fn try_send(&self, value: T) -> Result<(), TrySendError<T>> {
                use TrySendError::*;
                self.inner.try_send(Stamped::new(value)).map_err(|error| match error {
                    Full(stamped) => Full(stamped.value),
                    Disconnected(stamped) => Disconnected(self.refused(stamped)),
                })
            }

            pub(crate) fn send(
                &self,
                value: T,
                deadline: Option<Instant>,
            ) -> Result<(), SendTimeoutError<T>> {
                use SendTimeoutError::*;
                self.inner.send(Stamped::new(value), deadline).map_err(|error| match error {
                    Timeout(stamped) => Timeout(stamped.value),
                    Disconnected(stamped) => Disconnected(self.refused(stamped)),
                })
            }

            pub(crate) unsafe fn write(&self, token: &mut Token, value: T) -> Result<(), T> {
                self.inner.write(token, Stamped::new(value)).map_err(|stamped| self.refused(stamped))
            }

            pub(crate) fn try_recv(&self) -> Result<T, TryRecvError> {
                self.open(self.inner.try_recv(), TryRecvError::Disconnected)
            }

            pub(crate) fn recv(&self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
                self.open(self.inner.recv(deadline), RecvTimeoutError::Disconnected)
            }

            pub(crate) unsafe fn read(&self, token: &mut Token) -> Result<T, ()> {
                self.open(self.inner.read(token), ())
            }
        }
    )*};
}

flavours!(array list zero);
