//! Tokens: an edge between any two places that can pass a small value.

use std::{fmt, panic::Location, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{
    capture::{
        inlets::direct::{emit, with_recorders},
        queue::{
            batch::{Primitive, RawSite},
            fields::Fields,
            stamp::{Cause, LOST},
        },
        record::emit::NewEvent,
    },
    error::{Error, ErrorKind},
    event::{EdgeKind, EventId, Kind, RunId},
    store::KeyOp,
};

/// Stands for one send. Whoever [`receive`](Self::receive)s it depends on that send.
///
/// Pass it with a message on any channel that is not wrapped. Between processes, pass its text
/// (`Display` and `FromStr`, or serde) and join the logs with `rewind merge`.
///
/// ```
/// let (sender, receiver) = std::sync::mpsc::channel();
/// sender.send(("job", tracing_rewind::token())).unwrap();
///
/// let (_job, token) = receiver.recv().unwrap();
/// token.receive();
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Token {
    /// 0 if there was no recorder.
    run: RunId,
    send: EventId,
    /// Proves to the run that it made this token, so that mangled text cannot invent an edge.
    seal: u64,
}

/// Records a send, and gives the token that stands for it.
///
/// With no recorder installed it records nothing, and the token carries no cause.
#[track_caller]
#[must_use = "the edge forms only where the token is received"]
pub fn token() -> Token {
    let site = RawSite::Primitive(Primitive::Token, Some(Location::caller()));
    let mut token = Token { run: RunId(0), send: LOST, seal: 0 };
    with_recorders(|recorders| {
        let [first, others @ ..] = recorders else { return };
        let send = emit(first, NewEvent::new(site, Kind::Send, None), std::iter::empty());
        token = Token { run: first.run, send, seal: first.digest(send) };
        // A token has room for one recorder's id, so any others match it as a key.
        for other in others {
            let key = Fields::keyed(KeyOp::Send, &token.to_string());
            emit(other, NewEvent::new(site, Kind::Send, Some(&key)), std::iter::empty());
        }
    });
    token
}

impl Token {
    /// Records the receive. Several threads, tasks or processes may each receive one token.
    #[track_caller]
    pub fn receive(self) {
        let site = RawSite::Primitive(Primitive::Token, Some(Location::caller()));
        with_recorders(|recorders| {
            let Some(first) = recorders.first() else { return };
            let own = self.run == first.run;
            let send =
                own.then(|| if self.seal == first.digest(self.send) { self.send } else { LOST });
            for (index, shared) in recorders.iter().enumerate() {
                let by_key = index > 0 && send.is_some_and(|send| send != LOST);
                let key = by_key.then(|| Fields::keyed(KeyOp::Recv, &self.to_string()));
                let remote = (!own && self.run.0 != 0).then_some((self.run, self.send));
                let new_event = NewEvent {
                    site,
                    kind: Kind::Recv,
                    fields: key.as_ref(),
                    remote: remote.as_ref(),
                };
                let cause =
                    send.filter(|_| !by_key).map(|send| Cause::new(send, EdgeKind::Message));
                emit(shared, new_event, cause.into_iter());
            }
        });
    }

    /// The id of the send, if a recorder recorded it.
    pub fn event(self) -> Option<EventId> {
        (self.send != LOST).then_some(self.send)
    }
}

/// Letters, digits and dashes only, so it fits a header, a URL or an argument.
impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rw1-{}-{}-{}{:016x}", self.send.strand, self.send.seq, self.run, self.seal)
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Token({self})")
    }
}

impl FromStr for Token {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parse = || {
            let (strand, rest) = text.trim().strip_prefix("rw1-")?.split_once('-')?;
            let (seq, rest) = rest.split_once('-').filter(|(_, rest)| rest.len() == 32)?;
            let (run, seal) = rest.split_at_checked(16)?;
            Some(Self {
                run: RunId(u64::from_str_radix(run, 16).ok()?),
                send: EventId::new(strand.parse().ok()?, seq.parse().ok()?),
                seal: u64::from_str_radix(seal, 16).ok()?,
            })
        };
        parse().ok_or_else(|| {
            Error::new(ErrorKind::Syntax, format!("{text:?} is not a token"))
                .with_hint("pass on the whole of what `token().to_string()` gave")
        })
    }
}

impl Serialize for Token {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Token {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
