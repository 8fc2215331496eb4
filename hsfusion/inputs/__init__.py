"""The one door for users' data and graphs: conversion, alignment and validation."""
