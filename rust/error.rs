//! Everything that can go wrong in the core.

/// A failure, worded for the person who made the call.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The arguments ask for something that cannot be computed. Names the cause and the remedy.
    #[error("{0}")]
    Invalid(String),
    /// The caller asked the work to stop.
    #[error("cancelled")]
    Cancelled,
    /// The system refused a resource, such as a thread.
    #[error("{0}")]
    Resource(String),
    /// The system refused this many bytes.
    #[error(
        "there is not enough memory for another {} MB; use fewer replicates, readings or threads",
        .0.div_ceil(1_000_000)
    )]
    Memory(usize),
    /// The core panicked, with these words.
    #[error("spcboot's core failed ({0}); please report this call as a bug")]
    Bug(String),
}

/// The result of a fallible core function.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An [`Error::Invalid`] with this message.
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }
}
