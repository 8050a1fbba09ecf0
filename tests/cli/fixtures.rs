//! Logs that released versions wrote. Each must open, whole, for ever: never change these files.
//!
//! Beside each log is the output of some commands. Later releases may add JSON keys, so the check
//! is that every key that was there still has its value.

use std::{fs, path::Path};

use serde_json::Value;
use tracing_rewind::Tier;

use crate::Shop;

#[test]
fn released_logs_give_the_output_that_they_gave() {
    let (shop, folder) =
        (Shop::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1"));
    for name in Tier::ALL.iter().map(|tier| tier.as_str()).chain(["folder"]) {
        let transcript = fs::read_to_string(folder.join(format!("{name}.expected"))).unwrap();
        let commands: Vec<_> = transcript.split("$ rewind ").skip(1).collect();
        assert!(commands.len() >= 5);
        for (line, expected) in commands.iter().map(|command| command.split_once('\n').unwrap()) {
            let output = shop.command(line).current_dir(&folder).output().unwrap();
            let actual = String::from_utf8(output.stdout).unwrap();
            assert!(
                output.status.success() && actual.lines().count() == expected.lines().count(),
                "{line}"
            );
            for pair in actual.lines().zip(expected.lines()) {
                let [actual, expected] =
                    [pair.0, pair.1].map(|line| line.parse::<Value>().unwrap());
                for (key, value) in expected.as_object().unwrap() {
                    assert_eq!(actual.get(key), Some(value), "{key} of {line}");
                }
            }
        }
    }
}
