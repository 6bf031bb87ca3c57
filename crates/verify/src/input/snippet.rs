//! Text that remembers where in its file it stands.

/// A piece of the declaration language, and the lines of the file that it spans.
#[derive(Debug, Clone, Default)]
pub(crate) struct Snippet {
    pub text: String,
    pub first_line: u32,
    pub last_line: u32,
}
