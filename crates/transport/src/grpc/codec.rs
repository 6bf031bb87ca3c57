//! Protobuf for tonic, by way of plain slices.
//!
//! prost takes an array of reals one element at a time. On tonic's own buffers each element costs several
//! calls, which with a thousand ports comes to as much as the rest of the link.

use std::marker::PhantomData;

use prost::Message;
use prost::bytes::{Buf, BufMut};
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

/// The codec of the generated client and server.
#[derive(Default)]
pub(super) struct SliceCodec<Out, In>(PhantomData<(Out, In)>);

/// Holds the bytes of the last message, for the sake of their allocation.
#[derive(Default)]
pub(super) struct SliceEncoder<Out>(Vec<u8>, PhantomData<Out>);

#[derive(Default)]
pub(super) struct SliceDecoder<In>(PhantomData<In>);

impl<Out: Message + Default + 'static, In: Message + Default + 'static> Codec for SliceCodec<Out, In> {
    type Encode = Out;
    type Decode = In;
    type Encoder = SliceEncoder<Out>;
    type Decoder = SliceDecoder<In>;

    fn encoder(&mut self) -> Self::Encoder {
        SliceEncoder::default()
    }

    fn decoder(&mut self) -> Self::Decoder {
        SliceDecoder::default()
    }
}

impl<Out: Message> Encoder for SliceEncoder<Out> {
    type Item = Out;
    type Error = Status;

    fn encode(&mut self, message: Out, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        self.0.clear();
        message.encode(&mut self.0).map_err(|error| Status::internal(error.to_string()))?;
        buffer.put_slice(&self.0);
        Ok(())
    }
}

impl<In: Message + Default> Decoder for SliceDecoder<In> {
    type Item = In;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<In>, Status> {
        let bytes = buffer.copy_to_bytes(buffer.remaining());
        In::decode(&bytes[..]).map(Some).map_err(|error| Status::internal(error.to_string()))
    }
}
