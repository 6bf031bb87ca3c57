//! The models in `verification/`: what they prove, that they can fail, and that the code does as they say.

mod agreement;
mod broken;
mod command;
mod pictures;
mod support;
mod variants;
