/** Intel's GPUs. `details.ts` gives the form and the credit. */
import type { Details } from "./details.js"

export const arcA770Windows: Details = {
  limits: {
    maxBufferSize: 4294967296,
    maxUniformBufferRange: 134217724,
    maxStorageBufferRange: 1073741820,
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
    { queueFlags: 15, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 2, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 12, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 32, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: `
    0x1dd81/0x1dd81 R4G4B4A4_UNORM_PACK16 B4G4R4A4_UNORM_PACK16 R5G5B5A1_UNORM_PACK16 B8G8R8A8_SRGB
      A8B8G8R8_SRGB_PACK32
    0x8001dd83/0x8001dd83 R5G6B5_UNORM_PACK16 A1R5G5B5_UNORM_PACK16..R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM
      R8G8B8A8_SNORM R8G8B8A8_SRGB B8G8R8A8_UNORM A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2R10G10B10_UNORM_PACK32
      A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SNORM R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM
      R16G16B16A16_SNORM R16G16B16A16_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
    0x8001d583/0x8001d583 B5G6R5_UNORM_PACK16
    0x1d081/0x1d081 B5G5R5A1_UNORM_PACK16
    0x8000cc83/0xc000cc83 R8_UINT
    0x8000cc83/0x8000cc83 R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT
      R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0x1d401/0x1d401 R8G8B8_UNORM R8G8B8_SNORM R16G16B16_UNORM R16G16B16_SNORM R16G16B16_SFLOAT E5B9G9R9_UFLOAT_PACK32
    0xc001/0xc001 R8G8B8_UINT..R8G8B8_SRGB
    0x8000cc87/0x8000cc87 R32_UINT R32_SINT
    0x8001dd87/0x8001dd87 R32_SFLOAT
    0xc401/0xc401 R32G32B32_UINT..R32G32B32_SFLOAT
    0x0/0x1de01 D16_UNORM D32_SFLOAT
    0x0/0x1d601 X8_D24_UNORM_PACK32 D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT
    0x0/0x1d401 BC1_RGB_UNORM_BLOCK..EAC_R11G11_SNORM_BLOCK
  `
}

const arcA770MesaLimits = {
  maxBufferSize: 4294967296,
  maxUniformBufferRange: 1073741824,
  maxStorageBufferRange: 4294967295,
  minUniformBufferOffsetAlignment: 64,
  minStorageBufferOffsetAlignment: 4,
  minTexelBufferOffsetAlignment: 16,
  optimalBufferCopyOffsetAlignment: 128,
  optimalBufferCopyRowPitchAlignment: 128,
  maxImageDimension1D: 16384,
  maxImageDimension2D: 16384,
  maxImageDimension3D: 2048,
  maxImageDimensionCube: 16384,
  maxImageArrayLayers: 2048,
  maxFramebufferWidth: 16384,
  maxFramebufferHeight: 16384,
  maxFramebufferLayers: 2048,
  framebufferColorSampleCounts: 31,
  framebufferDepthSampleCounts: 31,
  framebufferStencilSampleCounts: 31,
  sampledImageColorSampleCounts: 31,
  sampledImageIntegerSampleCounts: 31,
  sampledImageDepthSampleCounts: 31,
  sampledImageStencilSampleCounts: 31,
  storageImageSampleCounts: 1
}

const arcA770MesaFormats = `
  0x1dd81/0x1dd81 R4G4B4A4_UNORM_PACK16 R5G5B5A1_UNORM_PACK16 R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
  0x1dc81/0x1dc81 B4G4R4A4_UNORM_PACK16 B5G5R5A1_UNORM_PACK16
  0x1dd83/0x1dd83 R5G6B5_UNORM_PACK16 A1R5G5B5_UNORM_PACK16..R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM
    R8G8B8A8_SNORM B8G8R8A8_UNORM A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2R10G10B10_UNORM_PACK32
    A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SNORM R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM
    R16G16B16A16_SNORM R16G16B16A16_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
  0x1dc83/0x1dc83 B5G6R5_UNORM_PACK16
  0x1cc83/0x4001cc83 R8_UINT
  0x1cc83/0x1cc83 R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32
    A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT
    R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
  0x1d401/0x1d401 R8_SRGB R8G8B8_SNORM R16G16B16_SNORM E5B9G9R9_UFLOAT_PACK32
    BC1_RGB_UNORM_BLOCK..EAC_R11G11_SNORM_BLOCK
  0x1d401/0x1dc01 R8G8B8_UNORM R8G8B8_SRGB R16G16B16_UNORM
  0x1c401/0x1c401 R8G8B8_UINT R8G8B8_SINT R16G16B16_UINT R16G16B16_SINT R32G32B32_UINT R32G32B32_SINT
  0x1d401/0x1dd81 R16G16B16_SFLOAT R32G32B32_SFLOAT
  0x1cc87/0x1cc87 R32_UINT R32_SINT
  0x1dd87/0x1dd87 R32_SFLOAT
  0x0/0x1de01 D16_UNORM..D32_SFLOAT D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT
  0x0/0xce01 S8_UINT
`

export const arcA770Mesa: Details = {
  limits: arcA770MesaLimits,
  queueFamilies: [{ queueFlags: 15, minImageTransferGranularity: [1, 1, 1] }],
  formats: arcA770MesaFormats
}

export const intelMeteorLakeMesa: Details = {
  limits: arcA770MesaLimits,
  queueFamilies: [{ queueFlags: 31, minImageTransferGranularity: [1, 1, 1] }],
  formats: arcA770MesaFormats
}

export const intelBayTrailMesa: Details = {
  limits: {
    maxBufferSize: 1073741824,
    maxUniformBufferRange: 134217728,
    maxStorageBufferRange: 1073741824,
    minUniformBufferOffsetAlignment: 64,
    minStorageBufferOffsetAlignment: 4,
    minTexelBufferOffsetAlignment: 16,
    optimalBufferCopyOffsetAlignment: 128,
    optimalBufferCopyRowPitchAlignment: 128,
    maxImageDimension1D: 16384,
    maxImageDimension2D: 8192,
    maxImageDimension3D: 2048,
    maxImageDimensionCube: 16384,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 16384,
    maxFramebufferHeight: 16384,
    maxFramebufferLayers: 2048,
    framebufferColorSampleCounts: 13,
    framebufferDepthSampleCounts: 13,
    framebufferStencilSampleCounts: 13,
    sampledImageColorSampleCounts: 13,
    sampledImageIntegerSampleCounts: 1,
    sampledImageDepthSampleCounts: 13,
    sampledImageStencilSampleCounts: 13,
    storageImageSampleCounts: 1
  },
  queueFamilies: [{ queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }],
  formats: `
    0xdc03/0xdc03 B4G4R4A4_UNORM_PACK16
    0xdd83/0xdd83 R5G6B5_UNORM_PACK16 A1R5G5B5_UNORM_PACK16..R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM
      R8G8B8A8_SNORM B8G8R8A8_UNORM A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2R10G10B10_UNORM_PACK32
      A2B10G10R10_UNORM_PACK32 R16_UNORM R16_SNORM R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM
      R16G16B16A16_SNORM R16G16B16A16_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
    0xdc83/0xdc83 B5G6R5_UNORM_PACK16
    0xcc83/0xcc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT A8B8G8R8_UINT_PACK32
      A8B8G8R8_SINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT R16G16_UINT R16G16_SINT R16G16B16A16_UINT
      R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT R32G32B32A32_SINT
    0xd401/0xd401 R8_SRGB E5B9G9R9_UFLOAT_PACK32 BC1_RGB_UNORM_BLOCK..EAC_R11G11_SNORM_BLOCK
    0xdd81/0xdd81 R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
    0xcc87/0xcc87 R32_UINT R32_SINT
    0xdd87/0xdd87 R32_SFLOAT
    0xc401/0xc401 R32G32B32_UINT R32G32B32_SINT
    0xd401/0xdc01 R32G32B32_SFLOAT
    0x0/0xde01 D16_UNORM..D32_SFLOAT D24_UNORM_S8_UINT D32_SFLOAT_S8_UINT
    0x0/0xce01 S8_UINT
  `
}
