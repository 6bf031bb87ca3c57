//! The floor under a benchmark: small messages to and fro over a link, with no simulator and no checks.
//!
//! Usage: `echo ADDRESS COUNT`. It starts a second copy of itself as the peer.

use std::error::Error;
use std::process::Command;

use hybridge_protocol::{
    Advance, Answer, ContinuousHello, ContinuousMessage, DiscreteHello, DiscreteMessage, Failure, Link,
    Reason, Resolution, Tag, Wait, Writes,
};
use hybridge_transport::{Listener, Options, connect_as_discrete, in_process};

fn receive<Out, In>(link: &mut dyn Link<Out, In>) -> Result<In, Failure> {
    loop {
        if let Some(message) = link.receive(Wait::Briefly)? {
            return Ok(message);
        }
    }
}

fn ask(link: &mut dyn Link<DiscreteMessage, ContinuousMessage>, count: u64) -> Result<(), Failure> {
    let hello =
        DiscreteMessage::Hello(Box::new(DiscreteHello::new("echo", Resolution::NANOSECOND, Vec::new())));
    let writes = Writes { signals: vec![0.1], events: Vec::new() };
    let advance =
        DiscreteMessage::Advance(Advance::new(Some(Tag::at(1 << 40)), writes, Some(Tag::at(1 << 41))));
    (0..=count).try_for_each(|sent| {
        link.send(if sent == 0 { &hello } else { &advance }).and_then(|()| receive(link).map(drop))
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let (arguments, options): (Vec<String>, _) = (std::env::args().collect(), Options::default());
    let answer = ContinuousMessage::Answer(Answer::new(Reason::Reached, Tag::at(1 << 41), vec![0.1, 0.2]));
    match &arguments[1..] {
        [address, count] if address == "inproc" => {
            Ok(ask(&mut *in_process(|mut replies| move |_| drop(replies.send(&answer))), count.parse()?)?)
        }
        [address, count] => {
            let listener = Listener::bind(&address.parse()?, &options)?;
            let mut peer =
                Command::new(&arguments[0]).args([&listener.address().to_string(), count, "peer"]).spawn()?;
            let mut link = listener.into_continuous()?;
            receive(&mut *link)?;
            link.send(&ContinuousMessage::Hello(Box::new(ContinuousHello::new("echo", 0, Vec::new()))))?;
            (0..count.parse::<u64>()?)
                .try_for_each(|_| receive(&mut *link).and_then(|_| link.send(&answer)))?;
            drop(link);
            Ok(peer.wait().map(drop)?)
        }
        [address, count, _] => {
            Ok(ask(&mut *connect_as_discrete(&address.parse()?, &options)?, count.parse()?)?)
        }
        _ => Err("usage: echo (HOST:PORT | unix:PATH | shm:NAME | inproc) COUNT".into()),
    }
}
