//! A small library with one of each kind of public item. The tests release it, change it, and see what the
//! guard says.

pub mod time {
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct Tag {
        pub ticks: u64,
        pub microstep: u32,
    }

    pub struct Seconds(pub f64);

    pub struct Never;
}

pub use time::Tag;

pub const LIMIT: usize = 100;
pub static NAME: &str = "specimen";

pub type Outcome<T, E = std::io::Error> = Result<T, E>;

#[non_exhaustive]
pub struct Options {
    pub verbose: bool,
    pub weights: Vec<f64>,
}

pub enum Direction {
    Input,
    Output,
}

#[non_exhaustive]
pub enum Message {
    Hello(String),
    #[non_exhaustive]
    Advance {
        until: Tag,
    },
    Stop {
        code: i32,
    },
}

pub struct Session<'a, O> {
    name: &'a str,
    observers: Vec<O>,
}

impl<'a, O: Clone> Session<'a, O> {
    pub const STEPS: u8 = 3;

    pub const fn new(name: &'a str) -> Self {
        Self { name, observers: Vec::new() }
    }

    pub fn find(&self, key: &str) -> Option<&str> {
        todo!()
    }

    pub fn size(&self) -> usize {
        0
    }

    pub fn observers(&self) -> impl ExactSizeIterator<Item = &O> {
        self.observers.iter()
    }
}

impl<O> Iterator for Session<'_, O> {
    type Item = u16;

    fn next(&mut self) -> Option<Self::Item> {
        None
    }
}

impl From<Tag> for u64 {
    fn from(tag: Tag) -> Self {
        0
    }
}

pub trait Plant: Send {
    fn derive(&mut self, state: &[f64]) -> f64;

    fn order(&self) -> u8 { 1 }
}

pub trait Interface {
    type Out: Clone;
    const ROLE: char;
}

pub fn couple(plant: impl Plant, stop: u64) -> Outcome<Tag> {
    todo!()
}

pub fn decode<M: Default>(bytes: &[u8], each: &mut dyn FnMut(&str) -> bool) -> M {
    todo!()
}
