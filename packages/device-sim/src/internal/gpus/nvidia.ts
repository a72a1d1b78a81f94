/** NVIDIA's GPUs. `details.ts` gives the form and the credit. */
import type { Details } from "./details.js"

const rtx4090RebarLimits = {
  maxBufferSize: 1099511627776,
  maxUniformBufferRange: 65536,
  maxStorageBufferRange: 4294967295,
  minUniformBufferOffsetAlignment: 64,
  minStorageBufferOffsetAlignment: 16,
  minTexelBufferOffsetAlignment: 16,
  optimalBufferCopyOffsetAlignment: 1,
  optimalBufferCopyRowPitchAlignment: 1,
  maxImageDimension1D: 32768,
  maxImageDimension2D: 32768,
  maxImageDimension3D: 16384,
  maxImageDimensionCube: 32768,
  maxImageArrayLayers: 2048,
  maxFramebufferWidth: 32768,
  maxFramebufferHeight: 32768,
  maxFramebufferLayers: 2048,
  framebufferColorSampleCounts: 15,
  framebufferDepthSampleCounts: 15,
  framebufferStencilSampleCounts: 31,
  sampledImageColorSampleCounts: 15,
  sampledImageIntegerSampleCounts: 15,
  sampledImageDepthSampleCounts: 15,
  sampledImageStencilSampleCounts: 31,
  storageImageSampleCounts: 15
}

const rtx4090RebarFormats = `
  0x1d401/0x1d401 R4G4_UNORM_PACK8..B4G4R4A4_UNORM_PACK16 B5G6R5_UNORM_PACK16..B5G5R5A1_UNORM_PACK16 R8_SRGB
    B8G8R8A8_SNORM E5B9G9R9_UFLOAT_PACK32 BC1_RGB_UNORM_BLOCK..BC7_SRGB_BLOCK
  0x1dc01/0x1dd81 R5G6B5_UNORM_PACK16 A1R5G5B5_UNORM_PACK16 R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
    A2R10G10B10_UNORM_PACK32
  0x1dc03/0x1dd83 R8_UNORM R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
    A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SNORM
    R16_SFLOAT..R16G16_SNORM R16G16B16A16_UNORM R16G16B16A16_SNORM R32G32_SFLOAT R32G32B32A32_SFLOAT
    B10G11R11_UFLOAT_PACK32
  0x1cc03/0x4001cc83 R8_UINT
  0x1cc03/0x1cc83 R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32
    A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT
    R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
  0x1c401/0x1c401 B8G8R8A8_UINT B8G8R8A8_SINT A2R10G10B10_UINT_PACK32
  0x1dc07/0x1dd87 R16G16_SFLOAT R16G16B16A16_SFLOAT R32_SFLOAT
  0x1cc07/0x1cc87 R32_UINT R32_SINT
  0x1c401/0x0 R32G32B32_UINT R32G32B32_SINT
  0x1d401/0x0 R32G32B32_SFLOAT
  0xc006/0xc006 R64_UINT R64_SINT
  0x1d401/0x1de03 D16_UNORM D32_SFLOAT
  0x1d401/0x1de01 X8_D24_UNORM_PACK32 D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT
  0x1c401/0x1ce01 S8_UINT
`

export const rtx4090Rebar: Details = {
  limits: rtx4090RebarLimits,
  queueFamilies: [
    { queueFlags: 15, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 12, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 14, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 44, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 76, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 268, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: rtx4090RebarFormats
}

export const rtx3080NoRebar: Details = {
  limits: rtx4090RebarLimits,
  queueFamilies: [
    { queueFlags: 15, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 12, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 14, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 44, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 76, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 268, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: rtx4090RebarFormats
}

export const rtxA6000Rdma: Details = {
  limits: {
    maxBufferSize: 1099511562240,
    maxUniformBufferRange: 65536,
    maxStorageBufferRange: 4294967295,
    minUniformBufferOffsetAlignment: 64,
    minStorageBufferOffsetAlignment: 16,
    minTexelBufferOffsetAlignment: 16,
    optimalBufferCopyOffsetAlignment: 1,
    optimalBufferCopyRowPitchAlignment: 1,
    maxImageDimension1D: 32768,
    maxImageDimension2D: 32768,
    maxImageDimension3D: 16384,
    maxImageDimensionCube: 32768,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 32768,
    maxFramebufferHeight: 32768,
    maxFramebufferLayers: 2048,
    framebufferColorSampleCounts: 15,
    framebufferDepthSampleCounts: 15,
    framebufferStencilSampleCounts: 31,
    sampledImageColorSampleCounts: 15,
    sampledImageIntegerSampleCounts: 15,
    sampledImageDepthSampleCounts: 15,
    sampledImageStencilSampleCounts: 31,
    storageImageSampleCounts: 15
  },
  queueFamilies: [
    { queueFlags: 15, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 12, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 14, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 44, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 76, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 268, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: `
    0x1d401/0x1d401 R4G4_UNORM_PACK8..B4G4R4A4_UNORM_PACK16 B5G6R5_UNORM_PACK16..B5G5R5A1_UNORM_PACK16 R8_SRGB
      B8G8R8A8_SNORM E5B9G9R9_UFLOAT_PACK32 BC1_RGB_UNORM_BLOCK..BC7_SRGB_BLOCK
    0x1dc01/0x1dd81 R5G6B5_UNORM_PACK16 A1R5G5B5_UNORM_PACK16 R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
      A2R10G10B10_UNORM_PACK32
    0x1dc03/0x1dd83 R8_UNORM R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
      A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SNORM
      R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM R16G16B16A16_SFLOAT R32G32_SFLOAT
      R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
    0x1cc03/0x4001cc83 R8_UINT
    0x1cc03/0x1cc83 R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32
      A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT
      R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0x1c401/0x1c401 B8G8R8A8_UINT B8G8R8A8_SINT A2R10G10B10_UINT_PACK32
    0x1cc07/0x1cc87 R32_UINT R32_SINT
    0x1dc07/0x1dd87 R32_SFLOAT
    0x1c401/0x0 R32G32B32_UINT R32G32B32_SINT
    0x1d401/0x0 R32G32B32_SFLOAT
    0xc006/0xc006 R64_UINT R64_SINT
    0x1d401/0x1de01 D16_UNORM..D32_SFLOAT D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT
    0x1c401/0x1ce01 S8_UINT
  `
}

export const tegraXavier: Details = {
  limits: {
    maxUniformBufferRange: 65536,
    maxStorageBufferRange: 4294967295,
    minUniformBufferOffsetAlignment: 256,
    minStorageBufferOffsetAlignment: 16,
    minTexelBufferOffsetAlignment: 16,
    optimalBufferCopyOffsetAlignment: 1,
    optimalBufferCopyRowPitchAlignment: 1,
    maxImageDimension1D: 32768,
    maxImageDimension2D: 32768,
    maxImageDimension3D: 16384,
    maxImageDimensionCube: 32768,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 32768,
    maxFramebufferHeight: 32768,
    maxFramebufferLayers: 2048,
    framebufferColorSampleCounts: 15,
    framebufferDepthSampleCounts: 15,
    framebufferStencilSampleCounts: 31,
    sampledImageColorSampleCounts: 15,
    sampledImageIntegerSampleCounts: 15,
    sampledImageDepthSampleCounts: 15,
    sampledImageStencilSampleCounts: 31,
    storageImageSampleCounts: 15
  },
  queueFamilies: [
    { queueFlags: 31, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 12, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 14, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: `
    0x1d401/0x1d401 R4G4_UNORM_PACK8..B4G4R4A4_UNORM_PACK16 B5G6R5_UNORM_PACK16..B5G5R5A1_UNORM_PACK16 R8_SRGB
      B8G8R8A8_SNORM E5B9G9R9_UFLOAT_PACK32 BC1_RGB_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
    0x1d401/0x1dd81 R5G6B5_UNORM_PACK16 A1R5G5B5_UNORM_PACK16 R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
      A2R10G10B10_UNORM_PACK32
    0x1d401/0x1dd83 R8_UNORM R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
      A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SNORM
      R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM R16G16B16A16_SFLOAT R32G32_SFLOAT
      R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
    0x1c401/0x1cc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT
      R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0x1c401/0x1c401 B8G8R8A8_UINT B8G8R8A8_SINT A2R10G10B10_UINT_PACK32
    0x1c401/0x1cc87 R32_UINT R32_SINT
    0x1d401/0x1dd87 R32_SFLOAT
    0x1c401/0x0 R32G32B32_UINT R32G32B32_SINT
    0x1d401/0x0 R32G32B32_SFLOAT
    0x1d401/0x1de01 D16_UNORM..D32_SFLOAT D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT
    0x1c401/0x1ce01 S8_UINT
  `
}

export const tegraK1Granularity128k: Details = {
  limits: {
    maxUniformBufferRange: 65536,
    maxStorageBufferRange: 4294967295,
    minUniformBufferOffsetAlignment: 256,
    minStorageBufferOffsetAlignment: 32,
    minTexelBufferOffsetAlignment: 256,
    optimalBufferCopyOffsetAlignment: 1,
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
    storageImageSampleCounts: 15
  },
  queueFamilies: [{ queueFlags: 15, minImageTransferGranularity: [1, 1, 1] }],
  formats: `
    0xd401/0xd401 R4G4_UNORM_PACK8..B4G4R4A4_UNORM_PACK16 B5G6R5_UNORM_PACK16..B5G5R5A1_UNORM_PACK16 R8_SRGB
      B8G8R8A8_SNORM E5B9G9R9_UFLOAT_PACK32 BC1_RGB_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
    0xd401/0xdd81 R5G6B5_UNORM_PACK16 A1R5G5B5_UNORM_PACK16 R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
      A2R10G10B10_UNORM_PACK32
    0xd401/0xdd83 R8_UNORM R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
      A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SNORM
      R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM R16G16B16A16_SFLOAT R32G32_SFLOAT
      R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
    0xc401/0xcc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT
      R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0xc401/0xc401 B8G8R8A8_UINT B8G8R8A8_SINT A2R10G10B10_UINT_PACK32
    0xc401/0xcc87 R32_UINT R32_SINT
    0xd401/0xdd87 R32_SFLOAT
    0xc401/0x0 R32G32B32_UINT R32G32B32_SINT
    0xd401/0x0 R32G32B32_SFLOAT
    0xd401/0xd601 D16_UNORM..D32_SFLOAT D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT
  `
}
