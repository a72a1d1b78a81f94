/** The GPUs of phones and small boards. `details.ts` gives the form and the credit. */
import type { Details } from "./details.js"

export const adreno830: Details = {
  limits: {
    maxBufferSize: 4294897663,
    maxUniformBufferRange: 65536,
    maxStorageBufferRange: 2147483647,
    minUniformBufferOffsetAlignment: 256,
    minStorageBufferOffsetAlignment: 64,
    minTexelBufferOffsetAlignment: 64,
    optimalBufferCopyOffsetAlignment: 64,
    optimalBufferCopyRowPitchAlignment: 64,
    maxImageDimension1D: 16384,
    maxImageDimension2D: 16384,
    maxImageDimension3D: 2048,
    maxImageDimensionCube: 16384,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 16384,
    maxFramebufferHeight: 16384,
    maxFramebufferLayers: 2048,
    framebufferColorSampleCounts: 7,
    framebufferDepthSampleCounts: 7,
    framebufferStencilSampleCounts: 7,
    sampledImageColorSampleCounts: 7,
    sampledImageIntegerSampleCounts: 7,
    sampledImageDepthSampleCounts: 7,
    sampledImageStencilSampleCounts: 7,
    storageImageSampleCounts: 1
  },
  queueFamilies: [
    { queueFlags: 415, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 2, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 8, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: `
    0x1fd81/0x1fd81 R4G4B4A4_UNORM_PACK16..A1R5G5B5_UNORM_PACK16 R8_SRGB R8G8_SRGB R8G8B8A8_SRGB B8G8R8A8_SRGB
      A8B8G8R8_SRGB_PACK32 E5B9G9R9_UFLOAT_PACK32
    0x8001fd83/0x8001fd83 R8_UNORM R8_SNORM R8G8_SNORM R8G8B8A8_SNORM B8G8R8A8_UNORM B8G8R8A8_SNORM
      A8B8G8R8_SNORM_PACK32 A2R10G10B10_UNORM_PACK32 A2B10G10R10_UNORM_PACK32 R16_SFLOAT R16G16_SFLOAT
      R16G16B16A16_SFLOAT B10G11R11_UFLOAT_PACK32
    0xc001cc83/0xc001cc83 R8_UINT
    0x8001cc83/0x8001cc83 R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT B8G8R8A8_UINT B8G8R8A8_SINT
      A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32 A2R10G10B10_UINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT
      R16G16B16A16_UINT R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0x8101fd83/0x8101fd83 R8G8_UNORM
    0x1fc81/0x0 R8G8B8_UNORM
    0x800ffd83/0x800ffd83 R8G8B8A8_UNORM A8B8G8R8_UNORM_PACK32
    0x8001dd83/0x8001dd83 R16_UNORM R16_SNORM R16G16_UNORM R16G16_SNORM R16G16B16A16_UNORM R16G16B16A16_SNORM
    0x8001cc87/0x8001cc87 R16G16_UINT R16G16_SINT R32_UINT R32_SINT
    0x8001dd87/0x8001dd87 R32_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT
    0x6/0x6 R64_UINT R64_SINT
    0x80000002/0x8001f603 D16_UNORM D32_SFLOAT S8_UINT
    0x0/0x1f601 X8_D24_UNORM_PACK32 D24_UNORM_S8_UINT
    0x0/0x1c601 D32_SFLOAT_S8_UINT
    0x1f401/0x1f401 BC1_RGB_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
  `
}

export const adreno650: Details = {
  limits: {
    maxUniformBufferRange: 65536,
    maxStorageBufferRange: 536870912,
    minUniformBufferOffsetAlignment: 64,
    minStorageBufferOffsetAlignment: 64,
    minTexelBufferOffsetAlignment: 64,
    optimalBufferCopyOffsetAlignment: 64,
    optimalBufferCopyRowPitchAlignment: 64,
    maxImageDimension1D: 16384,
    maxImageDimension2D: 16384,
    maxImageDimension3D: 2048,
    maxImageDimensionCube: 16384,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 16384,
    maxFramebufferHeight: 16384,
    maxFramebufferLayers: 2048,
    framebufferColorSampleCounts: 7,
    framebufferDepthSampleCounts: 7,
    framebufferStencilSampleCounts: 7,
    sampledImageColorSampleCounts: 7,
    sampledImageIntegerSampleCounts: 7,
    sampledImageDepthSampleCounts: 7,
    sampledImageStencilSampleCounts: 7,
    storageImageSampleCounts: 1
  },
  queueFamilies: [{ queueFlags: 19, minImageTransferGranularity: [1, 1, 1] }],
  formats: `
    0x1fd81/0x1fd81 R4G4B4A4_UNORM_PACK16..R5G6B5_UNORM_PACK16 R5G5B5A1_UNORM_PACK16..A1R5G5B5_UNORM_PACK16 R8G8_SRGB
      R8G8B8A8_SRGB B8G8R8A8_UNORM B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32 A2R10G10B10_UNORM_PACK32
    0x980/0x980 B5G6R5_UNORM_PACK16
    0x1fd83/0x1fd83 R8_UNORM R8_SNORM R8G8_SNORM R8G8B8A8_SNORM A8B8G8R8_SNORM_PACK32 A2B10G10R10_UNORM_PACK32
      R16_UNORM R16_SNORM R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM
      R16G16B16A16_SFLOAT B10G11R11_UFLOAT_PACK32
    0x1cc83/0x1cc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16B16A16_UINT R16G16B16A16_SINT R32G32_UINT
      R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0x1f401/0x1f401 R8_SRGB E5B9G9R9_UFLOAT_PACK32 ETC2_R8G8B8_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
    0x101fd83/0x101fd83 R8G8_UNORM
    0x1fc81/0x0 R8G8B8_UNORM
    0xffd83/0xffd83 R8G8B8A8_UNORM A8B8G8R8_UNORM_PACK32
    0x1cc81/0x1cc81 A2R10G10B10_UINT_PACK32
    0x1cc87/0x1cc87 R16G16_UINT R16G16_SINT R32_UINT R32_SINT
    0x1cd83/0x1cd83 R32_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT
    0x1e401/0x1e601 D16_UNORM D32_SFLOAT
    0x1f401/0x1f601 X8_D24_UNORM_PACK32 D24_UNORM_S8_UINT
    0x1c401/0x1c601 S8_UINT D32_SFLOAT_S8_UINT
  `
}

export const maliG720: Details = {
  limits: {
    maxBufferSize: 8589934592,
    maxUniformBufferRange: 2147483648,
    maxStorageBufferRange: 2147483648,
    minUniformBufferOffsetAlignment: 16,
    minStorageBufferOffsetAlignment: 64,
    minTexelBufferOffsetAlignment: 64,
    optimalBufferCopyOffsetAlignment: 64,
    optimalBufferCopyRowPitchAlignment: 64,
    maxImageDimension1D: 65536,
    maxImageDimension2D: 65536,
    maxImageDimension3D: 65536,
    maxImageDimensionCube: 65536,
    maxImageArrayLayers: 4096,
    maxFramebufferWidth: 16384,
    maxFramebufferHeight: 16384,
    maxFramebufferLayers: 256,
    framebufferColorSampleCounts: 31,
    framebufferDepthSampleCounts: 31,
    framebufferStencilSampleCounts: 31,
    sampledImageColorSampleCounts: 31,
    sampledImageIntegerSampleCounts: 31,
    sampledImageDepthSampleCounts: 31,
    sampledImageStencilSampleCounts: 31,
    storageImageSampleCounts: 1
  },
  queueFamilies: [{ queueFlags: 23, minImageTransferGranularity: [1, 1, 1] }],
  formats: `
    0x7d401/0x7d401 R4G4_UNORM_PACK8 R8G8B8_SNORM B8G8R8_SNORM
    0x7dd81/0x7dd81 R4G4B4A4_UNORM_PACK16 B4G4R4A4_UNORM_PACK16 B8G8R8_UNORM R16G16B16_SFLOAT
    0x7dd83/0x7dd83 R5G6B5_UNORM_PACK16..R8_SNORM R8G8_SNORM R8G8B8_UNORM R8G8B8A8_UNORM R8G8B8A8_SNORM R8G8B8A8_SRGB
      B8G8R8A8_UNORM B8G8R8A8_SRGB..A8B8G8R8_SNORM_PACK32 A8B8G8R8_SRGB_PACK32 A2B10G10R10_UNORM_PACK32 R16_SFLOAT
      R16G16_SFLOAT R16G16B16A16_SFLOAT
    0x2cc83/0x4002cc83 R8_UINT
    0x2cc83/0x2cc83 R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32
      A2B10G10R10_UINT_PACK32 R16_UINT R16G16_UINT
    0x7dc81/0x7dc81 R8_SRGB R8G8_SRGB
    0x107dd83/0x107dd83 R8G8_UNORM
    0x2c401/0x2c401 R8G8B8_UINT R8G8B8_SINT B8G8R8_UINT B8G8R8_SINT B8G8R8A8_UINT B8G8R8A8_SINT
      A2R10G10B10_SINT_PACK32 A2B10G10R10_SINT_PACK32
    0x7dc81/0x7dc83 R8G8B8_SRGB
    0x7dc83/0x7dc83 B8G8R8_SRGB
    0x7d403/0x7d403 B8G8R8A8_SNORM
    0x3dd83/0x3dd83 A2R10G10B10_UNORM_PACK32
    0x2c403/0x2c403 A2R10G10B10_UINT_PACK32
    0x1dd83/0x1dd83 R16_UNORM R16_SNORM B10G11R11_UFLOAT_PACK32
    0xcc83/0xcc83 R16_SINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT
      R32G32B32A32_SINT
    0xcd83/0xcd83 R16G16_UNORM R16G16_SNORM R16G16B16A16_SNORM
    0xc401/0xc401 R16G16B16_UNORM R16G16B16_SNORM R32G32B32_UINT R32G32B32_SINT
    0xcc01/0xcc01 R16G16B16_UINT
    0xcc81/0xcc81 R16G16B16_SINT
    0x2cd83/0x2cd83 R16G16B16A16_UNORM
    0xcc87/0xcc87 R32_UINT R32_SINT
    0x1dc83/0x1dc83 R32_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT
    0x1d401/0x1d401 R32G32B32_SFLOAT ETC2_R8G8B8_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
    0x0/0xc007 R64_UINT R64_SINT
    0x1d583/0x1d583 E5B9G9R9_UFLOAT_PACK32
    0x1de01/0x1de01 D16_UNORM D32_SFLOAT
    0x0/0x1de01 X8_D24_UNORM_PACK32 D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT
    0xce01/0xce01 S8_UINT
  `
}

export const maliG52: Details = {
  limits: {
    maxUniformBufferRange: 65536,
    maxStorageBufferRange: 268435456,
    minUniformBufferOffsetAlignment: 16,
    minStorageBufferOffsetAlignment: 64,
    minTexelBufferOffsetAlignment: 64,
    optimalBufferCopyOffsetAlignment: 64,
    optimalBufferCopyRowPitchAlignment: 64,
    maxImageDimension1D: 16384,
    maxImageDimension2D: 16384,
    maxImageDimension3D: 16384,
    maxImageDimensionCube: 16384,
    maxImageArrayLayers: 4096,
    maxFramebufferWidth: 16384,
    maxFramebufferHeight: 16384,
    maxFramebufferLayers: 256,
    framebufferColorSampleCounts: 5,
    framebufferDepthSampleCounts: 5,
    framebufferStencilSampleCounts: 5,
    sampledImageColorSampleCounts: 5,
    sampledImageIntegerSampleCounts: 5,
    sampledImageDepthSampleCounts: 5,
    sampledImageStencilSampleCounts: 5,
    storageImageSampleCounts: 1
  },
  queueFamilies: [{ queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }],
  formats: `
    0x6d401/0x6d401 R4G4_UNORM_PACK8 R8G8B8_SNORM B8G8R8_SNORM B8G8R8A8_SNORM
    0x6dc83/0x6dc83 R4G4B4A4_UNORM_PACK16 B4G4R4A4_UNORM_PACK16 R5G5B5A1_UNORM_PACK16 B5G5R5A1_UNORM_PACK16
      B8G8R8_SRGB
    0x6dd83/0x6dd83 R5G6B5_UNORM_PACK16 B5G6R5_UNORM_PACK16 A1R5G5B5_UNORM_PACK16..R8_SNORM R8G8_SNORM R8G8B8A8_UNORM
      R8G8B8A8_SNORM R8G8B8A8_SRGB B8G8R8A8_UNORM B8G8R8A8_SRGB..A8B8G8R8_SNORM_PACK32 A8B8G8R8_SRGB_PACK32
      A2B10G10R10_UNORM_PACK32 R16_SFLOAT R16G16_SFLOAT R16G16B16A16_SFLOAT
    0x2cc83/0x2cc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32
    0x6dc81/0x6dc81 R8_SRGB R8G8_SRGB
    0x106dd83/0x106dd83 R8G8_UNORM
    0x6dd81/0x6dd81 R8G8B8_UNORM B8G8R8_UNORM R16G16B16_SFLOAT
    0x2c401/0x2c401 R8G8B8_UINT R8G8B8_SINT B8G8R8_UINT B8G8R8_SINT B8G8R8A8_UINT B8G8R8A8_SINT
      A2R10G10B10_SINT_PACK32 A2B10G10R10_SINT_PACK32
    0x6dc81/0x6dc83 R8G8B8_SRGB
    0x2dd83/0x2dd83 A2R10G10B10_UNORM_PACK32
    0x2c403/0x2c403 A2R10G10B10_UINT_PACK32
    0xdd83/0xdd83 R16_UNORM R16_SNORM B10G11R11_UFLOAT_PACK32
    0xcc83/0xcc83 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT R32G32_UINT
      R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0xcd83/0xcd83 R16G16_UNORM R16G16_SNORM R16G16B16A16_SNORM
    0xc401/0xc401 R16G16B16_UNORM R16G16B16_SNORM R16G16B16_UINT R16G16B16_SINT R32G32B32_UINT R32G32B32_SINT
    0x2cd83/0x2cd83 R16G16B16A16_UNORM
    0xcc87/0xcc87 R32_UINT R32_SINT
    0xdc83/0xdc83 R32_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT
    0xd401/0xd401 R32G32B32_SFLOAT ETC2_R8G8B8_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
    0xd583/0xd583 E5B9G9R9_UFLOAT_PACK32
    0xde01/0xde01 D16_UNORM..D32_SFLOAT D24_UNORM_S8_UINT
    0xce01/0xce01 S8_UINT
    0x0/0xde01 D32_SFLOAT_S8_UINT
  `
}

export const powervrGe8300: Details = {
  limits: {
    maxBufferSize: 68719476736,
    maxUniformBufferRange: 134217728,
    maxStorageBufferRange: 134217728,
    minUniformBufferOffsetAlignment: 4,
    minStorageBufferOffsetAlignment: 4,
    minTexelBufferOffsetAlignment: 16,
    optimalBufferCopyOffsetAlignment: 4,
    optimalBufferCopyRowPitchAlignment: 4,
    maxImageDimension1D: 4096,
    maxImageDimension2D: 4096,
    maxImageDimension3D: 2048,
    maxImageDimensionCube: 4096,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 4096,
    maxFramebufferHeight: 4096,
    maxFramebufferLayers: 2048,
    framebufferColorSampleCounts: 7,
    framebufferDepthSampleCounts: 7,
    framebufferStencilSampleCounts: 7,
    sampledImageColorSampleCounts: 7,
    sampledImageIntegerSampleCounts: 7,
    sampledImageDepthSampleCounts: 7,
    sampledImageStencilSampleCounts: 7,
    storageImageSampleCounts: 7
  },
  queueFamilies: [{ queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }],
  formats: `
    0xcd81/0xdd81 R4G4B4A4_UNORM_PACK16..A1R5G5B5_UNORM_PACK16 R8_SRGB R8G8_SRGB R8G8B8A8_SRGB..B8G8R8A8_SNORM
      B8G8R8A8_SRGB..A8B8G8R8_SNORM_PACK32 A8B8G8R8_SRGB_PACK32 A2R10G10B10_UNORM_PACK32 R16G16B16_UNORM
      R16G16B16_SNORM R16G16B16_SFLOAT
    0xcd81/0x8000dd83 R8_UNORM R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM A2B10G10R10_UNORM_PACK32
      R16_UNORM R16_SNORM R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM
      R16G16B16A16_SFLOAT B10G11R11_UFLOAT_PACK32
    0xcc81/0x8000cc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A2B10G10R10_UINT_PACK32 R16_UINT
      R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT
      R32G32B32A32_SINT
    0xcc81/0xcc81 B8G8R8A8_UINT B8G8R8A8_SINT A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32 A2R10G10B10_UINT_PACK32
      R16G16B16_UINT R16G16B16_SINT R32G32B32_UINT R32G32B32_SINT
    0xcc81/0x8000cc87 R32_UINT R32_SINT
    0xcd81/0x8000cd87 R32_SFLOAT
    0xcd81/0x8000cd83 R32G32_SFLOAT R32G32B32A32_SFLOAT
    0xcd81/0xcd81 R32G32B32_SFLOAT
    0xc401/0xd401 E5B9G9R9_UFLOAT_PACK32
    0xc601/0xd601 D16_UNORM
    0xc601/0xc601 X8_D24_UNORM_PACK32..S8_UINT D24_UNORM_S8_UINT
    0xc000/0xd401 ETC2_R8G8B8_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
  `
}

export const v3d71: Details = {
  limits: {
    maxBufferSize: 1073741824,
    maxUniformBufferRange: 1073741824,
    maxStorageBufferRange: 1073741824,
    minUniformBufferOffsetAlignment: 32,
    minStorageBufferOffsetAlignment: 32,
    minTexelBufferOffsetAlignment: 64,
    optimalBufferCopyOffsetAlignment: 32,
    optimalBufferCopyRowPitchAlignment: 32,
    maxImageDimension1D: 4096,
    maxImageDimension2D: 4096,
    maxImageDimension3D: 4096,
    maxImageDimensionCube: 4096,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 4096,
    maxFramebufferHeight: 4096,
    maxFramebufferLayers: 256,
    framebufferColorSampleCounts: 5,
    framebufferDepthSampleCounts: 5,
    framebufferStencilSampleCounts: 5,
    sampledImageColorSampleCounts: 5,
    sampledImageIntegerSampleCounts: 5,
    sampledImageDepthSampleCounts: 5,
    sampledImageStencilSampleCounts: 5,
    storageImageSampleCounts: 1
  },
  queueFamilies: [{ queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }],
  formats: `
    0xc980/0xdd81 R4G4B4A4_UNORM_PACK16..R5G6B5_UNORM_PACK16 R5G5B5A1_UNORM_PACK16 A1R5G5B5_UNORM_PACK16
    0xc980/0xdd83 R8_UNORM R8G8_UNORM R8G8B8A8_UNORM R8G8B8A8_SRGB B8G8R8A8_UNORM B8G8R8A8_SRGB A8B8G8R8_UNORM_PACK32
      A8B8G8R8_SRGB_PACK32 A2R10G10B10_UNORM_PACK32 A2B10G10R10_UNORM_PACK32 R16_SFLOAT R16G16_SFLOAT
      R16G16B16A16_SFLOAT B10G11R11_UFLOAT_PACK32
    0x0/0xd403 R8_SNORM R8G8_SNORM R8G8B8A8_SNORM A8B8G8R8_SNORM_PACK32 R16_UNORM R16_SNORM R16G16_UNORM R16G16_SNORM
      R16G16B16A16_UNORM R16G16B16A16_SNORM
    0xc880/0xcc87 R8_UINT R8_SINT R16_UINT R16_SINT R32_UINT R32_SINT
    0xc880/0xcc83 R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32
      A2B10G10R10_UINT_PACK32 R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT R32_SFLOAT..R32G32_SFLOAT
      R32G32B32A32_UINT..R32G32B32A32_SFLOAT
    0x0/0xd401 E5B9G9R9_UFLOAT_PACK32 BC1_RGB_UNORM_BLOCK..BC3_SRGB_BLOCK
      ETC2_R8G8B8_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
    0xca00/0xce03 D16_UNORM D32_SFLOAT
    0xca00/0xce01 X8_D24_UNORM_PACK32 D24_UNORM_S8_UINT
  `
}

export const videocoreViBroadcom: Details = {
  limits: {
    maxBufferSize: 1073741824,
    maxUniformBufferRange: 134217728,
    maxStorageBufferRange: 134217728,
    minUniformBufferOffsetAlignment: 64,
    minStorageBufferOffsetAlignment: 64,
    minTexelBufferOffsetAlignment: 64,
    optimalBufferCopyOffsetAlignment: 32,
    optimalBufferCopyRowPitchAlignment: 32,
    maxImageDimension1D: 16384,
    maxImageDimension2D: 8192,
    maxImageDimension3D: 16384,
    maxImageDimensionCube: 16384,
    maxImageArrayLayers: 8192,
    maxFramebufferWidth: 4096,
    maxFramebufferHeight: 4096,
    maxFramebufferLayers: 256,
    framebufferColorSampleCounts: 5,
    framebufferDepthSampleCounts: 5,
    framebufferStencilSampleCounts: 5,
    sampledImageColorSampleCounts: 5,
    sampledImageIntegerSampleCounts: 5,
    sampledImageDepthSampleCounts: 5,
    sampledImageStencilSampleCounts: 5,
    storageImageSampleCounts: 5
  },
  queueFamilies: [{ queueFlags: 23, minImageTransferGranularity: [1, 1, 1] }],
  formats: `
    0xc980/0xdd81 R4G4B4A4_UNORM_PACK16..A1R5G5B5_UNORM_PACK16 R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
    0xc980/0x8000dd83 R8_UNORM R8G8_UNORM R16_SFLOAT R16G16_SFLOAT R16G16B16A16_SFLOAT B10G11R11_UFLOAT_PACK32
    0xc000/0x8000d403 R8_SNORM R8G8_SNORM R8G8B8A8_SNORM A8B8G8R8_SNORM_PACK32 R16_UNORM R16_SNORM R16G16_UNORM
      R16G16_SNORM R16G16B16A16_UNORM R16G16B16A16_SNORM
    0xc880/0x8000cc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT
      R16G16B16A16_SINT R32G32_UINT..R32G32_SFLOAT R32G32B32A32_UINT..R32G32B32A32_SFLOAT
    0xc000/0xd401 R8_SRGB R8G8_SRGB B8G8R8A8_SNORM E5B9G9R9_UFLOAT_PACK32 BC1_RGB_UNORM_BLOCK..BC3_SRGB_BLOCK
      ETC2_R8G8B8_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
    0xc980/0x8086dd83 R8G8B8A8_UNORM A8B8G8R8_UNORM_PACK32 A2B10G10R10_UNORM_PACK32
    0xc980/0x86dd81 B8G8R8A8_UNORM A2R10G10B10_UNORM_PACK32
    0xc880/0xcc81 B8G8R8A8_UINT B8G8R8A8_SINT A2R10G10B10_UINT_PACK32
    0xc880/0x8000cc87 R32_UINT..R32_SFLOAT
    0x0/0x8000ce03 D16_UNORM
    0x0/0xce01 X8_D24_UNORM_PACK32 S8_UINT
    0x0/0x8000ce07 D32_SFLOAT
    0x0/0xc201 D24_UNORM_S8_UINT
  `
}
