//! Every call of this crate that only Unix or only Linux has. A port to another system starts here.

#[cfg(target_os = "linux")]
pub(crate) mod shm;
pub(crate) mod unix_socket;
