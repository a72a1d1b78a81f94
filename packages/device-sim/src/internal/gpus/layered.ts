/** Drivers that run on Metal, on Direct3D or on the processor. `details.ts` gives the form and the credit. */
import type { Details } from "./details.js"

export const appleM1: Details = {
  limits: {
    maxUniformBufferRange: 4294967295,
    maxStorageBufferRange: 4294967295,
    minUniformBufferOffsetAlignment: 16,
    minStorageBufferOffsetAlignment: 16,
    minTexelBufferOffsetAlignment: 16,
    optimalBufferCopyOffsetAlignment: 16,
    optimalBufferCopyRowPitchAlignment: 1,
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
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: `
    0xd403/0xdd83 R8_UNORM R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
      A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SNORM
      R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM R16G16B16A16_SFLOAT R32_SFLOAT
      R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
    0xc403/0xcc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT
      R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0xd401/0xdd81 R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32 A2R10G10B10_UNORM_PACK32
    0xc407/0xcc83 R32_UINT R32_SINT
    0xd401/0xd401 E5B9G9R9_UFLOAT_PACK32
    0x0/0xde01 D16_UNORM D32_SFLOAT D32_SFLOAT_S8_UINT
    0x0/0xce01 S8_UINT
    0x0/0xd401 BC1_RGB_UNORM_BLOCK..BC7_SRGB_BLOCK
  `
}

export const appleA17ProIos: Details = {
  limits: {
    maxUniformBufferRange: 4294967295,
    maxStorageBufferRange: 4294967295,
    minUniformBufferOffsetAlignment: 16,
    minStorageBufferOffsetAlignment: 16,
    minTexelBufferOffsetAlignment: 64,
    optimalBufferCopyOffsetAlignment: 16,
    optimalBufferCopyRowPitchAlignment: 1,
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
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: `
    0xdd81/0xdd81 R4G4B4A4_UNORM_PACK16 R5G6B5_UNORM_PACK16 R5G5B5A1_UNORM_PACK16 A1R5G5B5_UNORM_PACK16
    0xd401/0xd401 B4G4R4A4_UNORM_PACK16
    0x8000dd83/0x8000dd83 R8_UNORM R8_SNORM R8_SRGB..R8G8_SNORM R8G8_SRGB R8G8B8A8_UNORM R8G8B8A8_SNORM R8G8B8A8_SRGB
      B8G8R8A8_UNORM B8G8R8A8_SRGB..A8B8G8R8_SNORM_PACK32 A8B8G8R8_SRGB_PACK32 A2R10G10B10_UNORM_PACK32
      A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SNORM R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM
      R16G16B16A16_SNORM R16G16B16A16_SFLOAT R32_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
      E5B9G9R9_UFLOAT_PACK32
    0x8000cc83/0x8000cc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT
      R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0x8000cc87/0x8000cc87 R32_UINT R32_SINT
    0x0/0xde01 D16_UNORM
    0x0/0xce01 D32_SFLOAT S8_UINT D32_SFLOAT_S8_UINT
    0x0/0xd401 BC1_RGB_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
  `
}

export const r9M370xMoltenvk: Details = {
  limits: {
    maxUniformBufferRange: 65536,
    maxStorageBufferRange: 1610612736,
    minUniformBufferOffsetAlignment: 256,
    minStorageBufferOffsetAlignment: 16,
    minTexelBufferOffsetAlignment: 16,
    optimalBufferCopyOffsetAlignment: 256,
    optimalBufferCopyRowPitchAlignment: 1,
    maxImageDimension1D: 16384,
    maxImageDimension2D: 16384,
    maxImageDimension3D: 2048,
    maxImageDimensionCube: 16384,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 16384,
    maxFramebufferHeight: 16384,
    maxFramebufferLayers: 2048,
    framebufferColorSampleCounts: 15,
    framebufferDepthSampleCounts: 15,
    framebufferStencilSampleCounts: 15,
    sampledImageColorSampleCounts: 15,
    sampledImageIntegerSampleCounts: 15,
    sampledImageDepthSampleCounts: 15,
    sampledImageStencilSampleCounts: 15,
    storageImageSampleCounts: 1
  },
  queueFamilies: [
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: `
    0x8000d403/0x8000dd83 R8_UNORM R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
      A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2R10G10B10_UNORM_PACK32 A2B10G10R10_UNORM_PACK32 R16_UNORM
      R16_SNORM R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM R16G16B16A16_SFLOAT
      R32_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
    0x8000c403/0x8000cc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT
      R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0xd401/0xdd81 R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
    0x8000c407/0x8000cc87 R32_UINT R32_SINT
    0xd401/0xd401 E5B9G9R9_UFLOAT_PACK32
    0x0/0xde01 D16_UNORM D32_SFLOAT D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT
    0x0/0xce01 S8_UINT
    0x0/0xd401 BC1_RGB_UNORM_BLOCK..BC7_SRGB_BLOCK
  `
}

export const swiftshader: Details = {
  limits: {
    maxBufferSize: 1073741824,
    maxUniformBufferRange: 65536,
    maxStorageBufferRange: 1073741824,
    minUniformBufferOffsetAlignment: 256,
    minStorageBufferOffsetAlignment: 256,
    minTexelBufferOffsetAlignment: 256,
    optimalBufferCopyOffsetAlignment: 64,
    optimalBufferCopyRowPitchAlignment: 64,
    maxImageDimension1D: 16384,
    maxImageDimension2D: 16384,
    maxImageDimension3D: 2048,
    maxImageDimensionCube: 16384,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 8192,
    maxFramebufferHeight: 8192,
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
  queueFamilies: [{ queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }],
  formats: `
    0xd001/0xdd81 R4G4B4A4_UNORM_PACK16..A1R5G5B5_UNORM_PACK16 R8G8B8A8_SRGB A8B8G8R8_SRGB_PACK32
      A2R10G10B10_UNORM_PACK32
    0xd001/0xdd83 R8_UNORM R8G8_UNORM R8G8B8A8_UNORM B8G8R8A8_UNORM B8G8R8A8_SRGB A8B8G8R8_UNORM_PACK32
      A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SFLOAT R16G16_UNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SFLOAT
      R32_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
    0xd001/0xd403 R8_SNORM R8G8_SNORM R8G8B8A8_SNORM A8B8G8R8_SNORM_PACK32 R16_SNORM R16G16_SNORM R16G16B16A16_SNORM
    0xc001/0xcc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT
      R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0xd001/0xd401 R8_SRGB R8G8_SRGB E5B9G9R9_UFLOAT_PACK32
    0xc001/0xcc81 A2R10G10B10_UINT_PACK32
    0xc001/0xcc87 R32_UINT R32_SINT
    0xd001/0xd601 D16_UNORM D32_SFLOAT D32_SFLOAT_S8_UINT
    0xc001/0xc601 S8_UINT
    0xc000/0xd401 BC1_RGB_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
  `
}

export const dozenGeforce840m: Details = {
  limits: {
    maxUniformBufferRange: 65536,
    maxStorageBufferRange: 134217728,
    minUniformBufferOffsetAlignment: 256,
    minStorageBufferOffsetAlignment: 16,
    minTexelBufferOffsetAlignment: 32,
    optimalBufferCopyOffsetAlignment: 512,
    optimalBufferCopyRowPitchAlignment: 256,
    maxImageDimension1D: 16384,
    maxImageDimension2D: 16384,
    maxImageDimension3D: 2048,
    maxImageDimensionCube: 16384,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 16384,
    maxFramebufferHeight: 16384,
    maxFramebufferLayers: 2048,
    framebufferColorSampleCounts: 5,
    framebufferDepthSampleCounts: 5,
    framebufferStencilSampleCounts: 5,
    sampledImageColorSampleCounts: 5,
    sampledImageIntegerSampleCounts: 1,
    sampledImageDepthSampleCounts: 5,
    sampledImageStencilSampleCounts: 5,
    storageImageSampleCounts: 1
  },
  queueFamilies: [
    { queueFlags: 7, minImageTransferGranularity: [0, 0, 0] },
    { queueFlags: 6, minImageTransferGranularity: [0, 0, 0] }
  ],
  formats: `
    0xc000/0xd401 B4G4R4A4_UNORM_PACK16 E5B9G9R9_UFLOAT_PACK32 BC1_RGB_UNORM_BLOCK..BC7_SRGB_BLOCK
    0xc000/0xdd81 R5G6B5_UNORM_PACK16 A1R5G5B5_UNORM_PACK16 R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
    0xc000/0xdd83 R8_UNORM R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
      A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SNORM
      R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM R16G16B16A16_SFLOAT R32_SFLOAT
      R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
    0xc000/0xcc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT
      R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0xc000/0xcc87 R32_UINT R32_SINT
    0xc000/0xc401 R32G32B32_UINT..R32G32B32_SFLOAT
    0xc000/0xde03 D16_UNORM D32_SFLOAT
    0xc000/0xde01 X8_D24_UNORM_PACK32
    0xc000/0xce01 D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT
  `
}
