//! JSON values as both formats use them.

use std::sync::LazyLock;

use base64::{
    Engine,
    engine::general_purpose::{STANDARD_PAD_INDIFFERENT, URL_SAFE_PAD_INDIFFERENT},
};
use regex::{Captures, Regex};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value as Json;

use crate::{event::Value, interop::spans::model::is_no_id};

/// Parses one value. The error leaves out its position, which would count from `text` and not from
/// the start of the file.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    let parsed = serde_json::from_str(text).or_else(|_| serde_json::from_str(&mend(text)));
    parsed.map_err(|error| {
        let message = error.to_string();
        message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).to_owned()
    })
}

/// Replaces each half of a surrogate pair that stands alone. JavaScript leaves one where it cuts a
/// long attribute.
fn mend(text: &str) -> String {
    static ESCAPE: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(r"(?i)\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f][0-9a-f]{2})").ok()
    });
    let mended = |it: &Captures<'_>| it.get(1).map_or(&it[0], |_| "\u{FFFD}").to_owned();
    ESCAPE.as_ref().map_or(text.into(), |escape| escape.replace_all(text, mended)).into_owned()
}

/// A 64-bit integer, which may come as a number, as text, or in halves from JavaScript.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Json")]
pub struct Whole(pub i128);

impl Whole {
    pub fn of(json: &Json) -> Option<Self> {
        let exact =
            |float: f64| (float.fract() == 0.0 && float.abs() < 2e19).then_some(float as i128);
        let half = |key| Some(i128::from(json.get(key)?.as_i64()?));
        Some(Self(match json {
            Json::Number(number) => number.as_i128().or_else(|| exact(number.as_f64()?))?,
            Json::String(text) => text.parse().ok().or_else(|| exact(text.parse().ok()?))?,
            _ => half("high")? << 32 | half("low")? & 0xFFFF_FFFF,
        }))
    }

    /// Nanoseconds, if this counts `unit` of them. Zero stands for a time that is not known.
    pub fn time(self, unit: i128) -> Option<i64> {
        self.0.checked_mul(unit)?.try_into().ok().filter(|&nanos| nanos != 0)
    }
}

impl TryFrom<Json> for Whole {
    type Error = String;

    fn try_from(json: Json) -> Result<Self, String> {
        Self::of(&json).ok_or_else(|| format!("{json} is not a whole number"))
    }
}

/// What a format says that a value is.
#[derive(Clone, Copy)]
pub enum Stated {
    Bool,
    Integer,
    Float,
    Bytes,
    Other,
}

/// A value that is not what was stated keeps the type that it has.
pub fn typed(json: Json, stated: Stated) -> Value {
    let text = json.as_str();
    let value = match stated {
        Stated::Bool => text.and_then(|text| text.parse().ok()).map(Value::Bool),
        Stated::Integer => Whole::of(&json).map(|Whole(whole)| integer(whole)),
        Stated::Float => json.as_f64().or_else(|| text?.parse().ok()).map(Value::F64),
        Stated::Bytes => text.and_then(base64).map(Value::Bytes),
        Stated::Other => None,
    };
    value.unwrap_or_else(|| match json {
        Json::Bool(value) => Value::Bool(value),
        Json::String(text) => Value::Str(text),
        Json::Number(number) => {
            number.as_i128().map_or(Value::F64(number.as_f64().unwrap_or(f64::NAN)), integer)
        }
        other => Value::Formatted(other.to_string()),
    })
}

/// An integer of over 64 bits becomes text, since `serde_json` cannot hold it inside a list or a
/// map.
fn integer(whole: i128) -> Value {
    let narrow = whole.try_into().map(Value::I64).or_else(|_| whole.try_into().map(Value::U64));
    narrow.unwrap_or_else(|_| Value::Str(whole.to_string()))
}

fn base64(text: &str) -> Option<Vec<u8>> {
    STANDARD_PAD_INDIFFERENT.decode(text).or_else(|_| URL_SAFE_PAD_INDIFFERENT.decode(text)).ok()
}

/// A trace's or a span's id: lower-case hex if it came as hex or base64, else as it came.
#[derive(Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(from = "Option<String>")]
pub struct IdText(pub String);

impl IdText {
    pub fn is_none(&self) -> bool {
        is_no_id(&self.0)
    }
}

impl From<Option<String>> for IdText {
    fn from(text: Option<String>) -> Self {
        let mut text = text.unwrap_or_default();
        if text.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            text.make_ascii_lowercase();
        } else if text.ends_with('=')
            && let Some(bytes) = base64(&text)
        {
            text = Value::Bytes(bytes).to_string();
        }
        Self(text)
    }
}
