//! A client and a server, each a process with its own log, talk over loopback. Every message
//! carries a token, so once the logs are merged, undoing a request takes undoing the server's work.
//!
//! `cargo run --example two_processes [FOLDER]`

use std::{
    env,
    error::Error,
    io::{BufRead, BufReader, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::Command,
};

use tracing::{info, info_span};
use tracing_rewind::Token;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// Tells the second process that it is the client, and where the server listens.
const SERVER: &str = "TWO_PROCESSES_SERVER";

fn main() -> Outcome {
    let folder = env::args_os().nth(1).map(PathBuf::from).unwrap_or_default();
    let (client_log, server_log) = (folder.join("client.rwd"), folder.join("server.rwd"));
    if let Ok(address) = env::var(SERVER) {
        return client(&client_log, TcpStream::connect(address)?);
    }

    std::fs::create_dir_all(&folder)?;
    let recorder = tracing_rewind::init(&server_log)?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let address = listener.local_addr()?.to_string();
    let mut child = Command::new(env::current_exe()?).arg(&folder).env(SERVER, address).spawn()?;
    serve(&listener.accept()?.0)?;
    recorder.finish()?;
    if !child.wait()?.success() {
        return Err("the client failed".into());
    }

    let (client_log, server_log) = (client_log.display(), server_log.display());
    println!("Recorded both processes. Now join their logs, and plan to undo the second order:\n");
    println!("  rewind merge {client_log} {server_log} -o shop.rwd");
    println!("  rewind plan shop.rwd 'ordering ink'");
    Ok(())
}

fn client(log: &Path, stream: TcpStream) -> Outcome {
    let recorder = tracing_rewind::init(log)?;
    let mut replies = BufReader::new(&stream);
    for item in ["paper", "ink"] {
        info!("ordering {item}");
        send(&stream, item)?;
        let reply = receive(&mut replies)?.ok_or("the server hung up")?;
        info!(reply, "confirmed");
    }
    Ok(recorder.finish()?)
}

fn serve(stream: &TcpStream) -> Outcome {
    info!("connected");
    let mut requests = BufReader::new(stream);
    while let Some(item) = receive(&mut requests)? {
        let _span = info_span!("fulfil", item).entered();
        info!("reserved {item}");
        info!("charged for {item}");
        send(stream, "shipped")?;
    }
    Ok(())
}

/// A message is one line: a token, a space and the text.
fn send(mut stream: &TcpStream, text: &str) -> Outcome {
    let line = format!("{} {text}\n", tracing_rewind::token());
    Ok(stream.write_all(line.as_bytes())?)
}

fn receive(stream: &mut impl BufRead) -> Outcome<Option<String>> {
    let Some(line) = stream.lines().next().transpose()? else { return Ok(None) };
    let (token, text) = line.split_once(' ').ok_or("a message has no token")?;
    token.parse::<Token>()?.receive();
    Ok(Some(text.to_owned()))
}
