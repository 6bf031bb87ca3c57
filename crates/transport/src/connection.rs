//! Dialling and listening, by whichever link an address names.

use hybridge_protocol::{ContinuousLink, DiscreteLink, Failure, Side};

#[cfg(target_os = "linux")]
use crate::platform::shm;
use crate::{Address, Options, grpc};

/// Dials the continuous side, retrying until [`Options::connect_timeout`].
pub fn connect_as_discrete(address: &Address, options: &Options) -> Result<DiscreteLink<'static>, Failure> {
    match address {
        #[cfg(target_os = "linux")]
        Address::Shm(name) => Ok(Box::new(shm::dial(name, options)?)),
        _ => Ok(Box::new(grpc::dial(address, options)?)),
    }
}

/// Dials the discrete side, retrying until [`Options::connect_timeout`].
pub fn connect_as_continuous(
    address: &Address,
    options: &Options,
) -> Result<ContinuousLink<'static>, Failure> {
    match address {
        #[cfg(target_os = "linux")]
        Address::Shm(name) => Ok(Box::new(shm::dial(name, options)?)),
        _ => Ok(Box::new(grpc::dial(address, options)?)),
    }
}

/// A bound address that will serve one run.
///
/// The links that it turns into do not wait for a caller: their first `receive` does.
pub struct Listener(Bound);

enum Bound {
    Grpc(grpc::Listener),
    #[cfg(target_os = "linux")]
    Shm(shm::Listener),
}

impl Listener {
    /// Takes the address.
    pub fn bind(address: &Address, options: &Options) -> Result<Self, Failure> {
        Ok(Self(match address {
            #[cfg(target_os = "linux")]
            Address::Shm(name) => Bound::Shm(shm::Listener::bind(name, options)?),
            _ => Bound::Grpc(grpc::Listener::bind(address, options)?),
        }))
    }

    /// The address to dial, with the real port if port 0 was asked for.
    pub fn address(&self) -> Address {
        match &self.0 {
            Bound::Grpc(listener) => listener.address(),
            #[cfg(target_os = "linux")]
            Bound::Shm(listener) => listener.address(),
        }
    }

    /// Plays the discrete side.
    pub fn into_discrete(self) -> Result<DiscreteLink<'static>, Failure> {
        Ok(self.into_links(Some(Side::Discrete))?.0)
    }

    /// Plays the continuous side.
    pub fn into_continuous(self) -> Result<ContinuousLink<'static>, Failure> {
        Ok(self.into_links(Some(Side::Continuous))?.1)
    }

    /// Plays both sides, to one caller of each kind.
    pub fn into_relay(self) -> Result<(DiscreteLink<'static>, ContinuousLink<'static>), Failure> {
        self.into_links(None)
    }

    fn into_links(
        self,
        only: Option<Side>,
    ) -> Result<(DiscreteLink<'static>, ContinuousLink<'static>), Failure> {
        match self.0 {
            Bound::Grpc(listener) => listener.serve(only),
            #[cfg(target_os = "linux")]
            Bound::Shm(listener) => listener.serve(only),
        }
    }
}
